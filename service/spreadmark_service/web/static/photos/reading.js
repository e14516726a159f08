// What a reading found, in words.

import { element, showFacts } from "../dom.js";

const ID_DIGITS = 16;
// By the margin in dB: at 6 the mark could lose half its amplitude and still be read.
const CONDITIONS = [[6, "Strong"], [2, "Worn"], [-Infinity, "Barely readable"]];
const CUT_SHORT = "This file is cut short, so only a part of the picture could be searched. Download or copy it again, and try the whole file.";
const UNFINISHED = "The search reached its limit before it had covered the whole file, so a mark may have been missed. Try its pages or parts one at a time.";

export const mayBeRecipient = ({ text, payload_hex }) => text === null && payload_hex?.length === ID_DIGITS;

/** Return a box that says what a decode reply holds. `whyNot` explains one with no mark. */
export function readingVerdict(reading, whyNot) {
  const { found, marks, geometry, same_picture, original_name, key_name, complete, cut_short } = reading;
  const unfinished = (cut_short || !complete) && element("p", "caution", cut_short ? CUT_SHORT : UNFINISHED);
  const isForeign = same_picture === false;
  if (!found) {
    const foreign = isForeign && element("p", "", "The copy does not seem to show the original that you gave.");
    const title = unfinished ? "No mark in the part that was searched" : "No mark";
    return element("div", "verdict", element("strong", "", title), !cut_short && element("p", "quiet", whyNot), unfinished, foreign);
  }
  const [several, hasPages] = [marks.length > 1, marks.some(({ page }) => page > 1)];
  return element(
    "div",
    isForeign ? "verdict doubtful" : "verdict found",
    element("strong", "", several ? `${marks.length} marks found` : "Mark found"),
    isForeign && element("p", "", "But this copy does not show the original that you gave. Add the very file that was marked."),
    several ? element("ol", "marks", ...marks.map((mark) => element("li", "", ...messageOf(mark), hasPages && element("p", "quiet", `Page ${mark.page}`)))) : element("div", "", ...messageOf(reading)),
    showFacts(element("dl", "facts"), {
      ...(several ? {} : wearOf(reading.margin_db, geometry)),
      Page: !several && hasPages && String(marks[0].page),
      "Shows the original": same_picture && (original_name ?? "Yes"),
      "The service’s key": key_name,
    }),
    unfinished,
  );
}

function messageOf(mark) {
  const note = mayBeRecipient(mark) ? "This looks like a recipient’s code. Trace turns it into a name." : "These are bytes, not text, shown in hexadecimal.";
  return [element("p", "message", mark.text ?? mark.payload_hex), mark.text === null && element("p", "quiet", note)];
}

function wearOf(margin, geometry) {
  return {
    "The mark is": CONDITIONS.find(([least]) => margin >= least)[1],
    Scale: geometry && `${Math.round(100 * geometry.scale)}%`,
    Rotation: geometry && `${Math.round(10 * geometry.rotation) / 10}°`,
    Mirrored: geometry?.mirrored && "Yes",
  };
}
