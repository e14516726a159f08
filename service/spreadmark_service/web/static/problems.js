// Failures, in the page's words. The service's own sentences speak of the API's fields.

/**
 * A failure that can be shown as it is. `field` names the form control that would mend it, and
 * `mayPass` says that the same request may soon succeed.
 */
export class Problem extends Error {
  constructor(message, { code, field, mayPass } = {}) {
    super(message);
    Object.assign(this, { code, field, mayPass });
  }
}

export const unreachable = () => new Problem(BY_STATUS[502], { mayPass: true });

/** Return whether another token would mend a failure. */
export const lacksToken = (error) => ["unauthorized", "forbidden"].includes(error?.code);

const BY_CODE = {
  missing_key: ["Enter the key. This service has none of its own.", "key"],
  unauthorized: ["This service needs a token. Choose Token, at the top of the page, to enter it."],
  unreadable_mark: ["The mark could not be read back, so no copy was made. Try the Robust strength, a shorter message, PNG under Save as, or a larger picture."],
  already_marked: ["This photo already carries a mark under this key, so it is somebody's copy. Mark the unmarked original.", "image"],
  format_too_small: ["The picture is too large for that format. Choose PNG or TIFF under Save as.", "format"],
  job_not_found: ["The service no longer has this work: it expired or was ended from elsewhere, or it belongs to another token."],
  asset_not_found: ["The service no longer has this photo: it was erased."],
  too_many_requests: ["The service is busy. Try again in a moment."],
  storage_full: ["The service has no room for this just now. Erase the ZIPs that you have downloaded, send fewer photos, or try again later."],
  queue_full: ["The service has too much work waiting. Try again later."],
};
// For a proxy's refusals, which have no code.
const BY_STATUS = {
  413: "The upload is larger than the server allows. Use a smaller file.",
  502: "The service does not answer. Is it running?",
  504: "The service took too long to answer. Try again, or use a smaller picture.",
};
const OTHER_TOKEN = "Ask whoever runs the service for a token with that right, and enter it under Token, at the top of the page.";
const FIELDS = {
  assets: "the photos",
  list: "the list",
  encoding: "the encoding",
  max_side: "the longest side",
  psnr: "PSNR",
  image: "the picture",
  original: "the original",
  key: "the key",
  text: "the message",
  payload: "the message",
  recipient: "the recipient",
  recipients: "the list of recipients",
  format: "the format under Save as",
  jpeg_quality: "JPEG quality",
  crop: "the area kept",
  rotate: "the rotation",
  sigma: "the noise",
  camera: "the camera tilt",
  ebn0_db: "Eb/N0",
  max_pixels: "the service’s pixel limit",
  alpha: "the smoothness",
};

/** Return the Problem of a reply that is not a success. */
export async function problemOf(reply) {
  const { code, detail } = await reply.json().catch(() => ({}));
  const mayPass = reply.status > 501 || code === "too_many_requests";
  if (Object.hasOwn(BY_CODE, code)) {
    const [message, field] = BY_CODE[code];
    return new Problem(message, { code, field, mayPass });
  }
  if (code === "forbidden") return new Problem(`${detail.replace(/`(.+?)`/g, "“$1”")} ${OTHER_TOKEN}`, { code });
  if (typeof detail === "string") return new Problem(inPageWords(detail), { code, mayPass });
  return new Problem(BY_STATUS[reply.status] ?? `The service answered with status ${reply.status}.`, { mayPass });
}

export function inPageWords(detail) {
  return detail.replace(/`(\w+)`/g, (_, name, place) => {
    const words = FIELDS[name] ?? name.replaceAll("_", " ");
    const opensSentence = /(^|[.?] )$/.test(detail.slice(0, place));
    return opensSentence ? words[0].toUpperCase() + words.slice(1) : words;
  });
}
