// A trace's answer. What it means is in the service's sentences, so that page and report say the same.

import { dateInWords, element, isolated, showFacts, someOf } from "../dom.js";

const WRONG_ORIGINAL = ["other_picture", "original_is_marked"];
const [MOST_SENDINGS, MOST_PAGES] = [20, 12];

/** Return a box that says what a trace found. */
export function traceVerdict(trace) {
  const { matches, leads, verdict, original_name, key_name } = trace;
  const [headline, ...paragraphs] = verdict;
  const names = [...matches, ...leads];
  const hasPages = names.some(({ page, original_page }) => page !== (original_page ?? 1));
  return element(
    "div",
    `verdict ${styleOf(trace)}`,
    element("strong", "", headline),
    names.length > 0 && element("ul", "names", ...[matches, leads].flatMap(byPerson).map((finds) => named(finds, hasPages))),
    ...paragraphs.map((words) => element("p", "", words)),
    facts({ "Its original": !names.length && original_name, "The service’s key": key_name }),
  );
}

function styleOf({ found, leads, reason, complete, cut_short }) {
  if (found) return "found";
  if (leads.length) return "unconfirmed";
  return complete && !cut_short && !WRONG_ORIGINAL.includes(reason) ? "" : "doubtful";
}

const distinct = (values) => [...new Set(values.filter(Boolean))];
const byPerson = (finds) => distinct(finds.map(({ recipient }) => recipient)).map((name) => finds.filter(({ recipient }) => recipient === name));
const pagesOf = (finds, field) => distinct(finds.map((find) => find[field])).sort((a, b) => a - b);

function originalsOf(finds) {
  return distinct(finds.map(({ original_name }) => original_name)).map((name) => {
    const pages = pagesOf(finds.filter(({ original_name }) => original_name === name), "original_page");
    return pages.length ? `${name} (page${pages.length > 1 ? "s" : ""} ${someOf(pages, MOST_PAGES)})` : name;
  });
}

// A lead gets no odds. They rule out only an accident, and would pass for confirmation.
function named(finds, hasPages) {
  const [{ recipient, bound, odds }] = finds;
  const [originals, pages] = [originalsOf(finds), pagesOf(finds, "page")];
  const copies = [...new Map(finds.flatMap(({ copies = [] }) => copies.map((copy) => [copy.id, copy]))).values()];
  return element(
    "li",
    bound ? "match" : "unconfirmed",
    element("p", "message", recipient),
    element("span", "badge", bound ? "Match" : "Lead, not confirmed"),
    facts({
      "Its original": originals.length > 0 && isolated(someOf(originals)),
      Pictures: finds.length > 1 && String(finds.length),
      [pages.length > 1 ? "Pages" : "Page"]: hasPages && someOf(pages, MOST_PAGES),
      "Chance of an accident": bound && odds,
    }),
    copies.length > 0 && element("ul", "sendings", ...copies.slice(0, MOST_SENDINGS).map(sending)),
    copies.length > MOST_SENDINGS && element("p", "quiet", `And ${copies.length - MOST_SENDINGS} more, which are listed under Sent.`),
  );
}

const sending = ({ created_at, reference }) => element("li", "", `Sent on ${dateInWords(created_at)}`, reference && " · ", reference && isolated(reference));

const facts = (values) => Object.values(values).some(Boolean) && showFacts(element("dl", "facts"), values);
