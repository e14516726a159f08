// What marking changed in a file, and where the mark falls short, in words.

import { call, json } from "../api.js";
import { element, isolated, someOf } from "../dom.js";

// These call for a decision, so they come first, each with what can be done about it here.
const ADVICE = {
  mark_is_frail: "The Robust strength or a shorter message may help. Keep the original: with it, a much fainter mark can be read.",
  mark_may_show: "Look at it at actual size before you send it. A larger picture or a shorter message hides it better.",
  file_grew: "If its size matters, try another format under Save as.",
};

const UNMARKED = ["text_not_marked", "picture_not_marked"];

export const callsForCare = (notices) => notices.some(({ code }) => code in ADVICE);

/** Resolve to the `code` and the `sentence` of each of these codes. */
export async function noticesFor(codes, signal) {
  if (!codes.length) return [];
  // The marked files are worth more than the sentences, so their failure does not lose those.
  const { notices } = await json(call("photos/notices", { signal })).catch(() => ({ notices: [] }));
  return codes.map((code) => notices.find((notice) => notice.code === code) ?? { code, sentence: `${code.replaceAll("_", " ")}.` });
}

/** Return the boxes that tell of some notices. One may have the names of the `photos` that it is for. */
export function noticeBoxes(notices) {
  const item = ({ code, sentence, photos }) =>
    element("li", "", photos && element("b", "", isolated(someOf(photos)), ": "), sentence, ADVICE[code] && ` ${ADVICE[code]}`);
  const box = (className, title, some) => some.length && element("div", className, element("b", "", title), element("ul", "", ...some.map(item)));
  return [
    box("notices", "Check before you send it", notices.filter(({ code }) => code in ADVICE)),
    box("notices mild", "What is not marked", notices.filter(({ code }) => UNMARKED.includes(code))),
    box("notices mild", "What changed in the file", notices.filter(({ code }) => !(code in ADVICE || UNMARKED.includes(code)))),
  ].filter(Boolean);
}
