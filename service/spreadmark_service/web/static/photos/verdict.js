// A trace's answer. What it means is in the service's sentences, so that page and report say the same.

import { counted, element, showFacts } from "../dom.js";

// Smaller chances are told as the first of these: other doubts matter more by then.
const ODDS = [[1e-9, "a billion"], [1e-8, "100 million"], [1e-7, "ten million"], [1e-6, "a million"]];
// The reasons for which something that the user gave is not what it seems.
const DOUBTS = {
  other_picture: "The copy does not match the original",
  moved_mark: "The mark does not match the original",
  original_is_marked: "That is not the unmarked original",
};

/** Return a box that says what a trace among `listed` names found, with any caution about `damage`. */
export function traceVerdict(trace, listed, damage) {
  const { found, reason, complete, original_name, key_name } = trace;
  const [title, ...words] = (found ? forMatches : forNobody)(trace, counted(listed, "name"));
  return element(
    "div",
    `verdict ${reason in DOUBTS || complete === false ? "doubtful" : found ? "found" : ""}`,
    element("strong", "", title),
    damage,
    ...words,
    (original_name || key_name) && showFacts(element("dl", "facts"), { "Its original": original_name, "The service’s key": key_name }),
  );
}

const paragraph = (words) => element("p", "", words);

function forMatches({ matches, verdict }, names) {
  const several = matches.length > 1;
  const [, odds] = ODDS.find(([limit]) => matches.every(({ chance }) => chance <= limit)) ?? ODDS.at(-1);
  return [
    several ? `This carries the marks of ${matches.length} recipients` : "This is the copy that was marked for",
    element(several ? "ol" : "ul", "marks", ...matches.map(named)),
    several && paragraph("That happens when copies are blended or pieced together, or a marked copy is marked again. The clearest mark comes first."),
    // The first sentence only gives the names.
    ...verdict.slice(1).map(paragraph),
    paragraph(`With ${names} on your list, the odds that an innocent one would match this well by chance are less than one in ${odds}.`),
  ];
}

function named({ recipient, bound }) {
  const badge = bound ? element("span", "badge", "Confirmed for this very picture") : element("span", "badge unsure", "Not confirmed: could have been planted");
  return element("li", "", element("p", "message", recipient), badge);
}

function forNobody({ reason, marked, verdict }, names) {
  const title = DOUBTS[reason] ?? `No match on your list of ${names}${marked ? ", though the copy does carry a mark" : ""}`;
  return [title, ...verdict.map(paragraph)];
}
