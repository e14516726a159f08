// A trace's answer. What it means is in the service's sentences, so that page and report say the same.

import { dateInWords, element, isolated, showFacts } from "../dom.js";

const WRONG_ORIGINAL = ["other_picture", "original_is_marked"];
const MOST_SENDINGS = 20;

/** Return a box that says what a trace found. */
export function traceVerdict(trace) {
  const { matches, leads, verdict, original_name, key_name } = trace;
  const [headline, ...paragraphs] = verdict;
  const names = [...matches, ...leads];
  const hasPages = names.some(({ page }) => page > 1);
  return element(
    "div",
    `verdict ${styleOf(trace)}`,
    element("strong", "", headline),
    names.length > 0 && element("ul", "names", ...names.map((name) => named(name, hasPages))),
    ...paragraphs.map((words) => element("p", "", words)),
    facts({ "Its original": !names.length && original_name, "The service’s key": key_name }),
  );
}

function styleOf({ found, leads, reason, complete, cut_short }) {
  if (found) return "found";
  if (leads.length) return "unconfirmed";
  return complete && !cut_short && !WRONG_ORIGINAL.includes(reason) ? "" : "doubtful";
}

// A lead gets no odds. They rule out only an accident, and would pass for confirmation.
function named({ recipient, bound, original_name, page, odds, copies = [] }, hasPages) {
  return element(
    "li",
    bound ? "match" : "unconfirmed",
    element("p", "message", recipient),
    element("span", "badge", bound ? "Match" : "Lead, not confirmed"),
    facts({ "Its original": original_name && isolated(original_name), Page: hasPages && String(page), "Chance of an accident": bound && odds }),
    copies.length > 0 && element("ul", "sendings", ...copies.slice(0, MOST_SENDINGS).map(sending)),
    copies.length > MOST_SENDINGS && element("p", "quiet", `And ${copies.length - MOST_SENDINGS} more, which are listed under Sent.`),
  );
}

const sending = ({ created_at, reference }) => element("li", "", `Sent on ${dateInWords(created_at)}`, reference && " · ", reference && isolated(reference));

const facts = (values) => Object.values(values).some(Boolean) && showFacts(element("dl", "facts"), values);
