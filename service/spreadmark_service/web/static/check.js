// The public check. It stands alone, since a proxy may show the world this page and no other.

const [input, answer, remark] = ["picture", "answer", "remark"].map((id) => document.getElementById(id));
const YES = ["Yes, it carries our mark", "A mark can be copied onto another picture, and a marked picture can be edited. So this does not prove that the picture is unchanged."];
const NO = ["No mark of ours was found", "We did not mark it, or it has been edited or shrunk too much. A larger or cleaner copy may still show a mark."];
const CUT_SHORT = ["Not sure: the file is cut short", "No mark was found in the part that is there. Download the picture again, and check the whole file."];
const INCOMPLETE = ["Not sure: only a part was searched", "No mark was found in that part. Check each page or picture on its own."];
const NO_ANSWER = "The service does not answer. Try again in a moment.";
let checking;

async function check(files) {
  checking?.abort();
  const { signal } = (checking = new AbortController());
  const name = files.length === 1 ? files[0].name : "";
  const show = (className, title, words) => {
    if (signal.aborted) return;
    Object.assign(answer, { className: `verdict ${className}`, hidden: false });
    answer.querySelector("bdi").textContent = name;
    answer.querySelector("strong").textContent = title;
    remark.textContent = words;
    answer.scrollIntoView({ block: "nearest" });
  };
  if (files.length !== 1) return show("doubtful", "Not checked", "Give one picture at a time, as a file.");
  show("", "Checking…", "");
  const body = new FormData();
  body.append("image", files[0]);
  const request = { method: "POST", body, signal, headers: { "X-Requested-With": "spreadmark" } }; // see api.js
  const { found, cut_short, complete, detail } = await fetch("v1/photos/check", request).then((reply) => reply.json()).catch(() => ({}));
  if (found === undefined) show("doubtful", "Not checked", detail?.replaceAll("`", "") ?? NO_ANSWER);
  else if (found) show("found", ...YES);
  else if (complete === false) show("doubtful", ...(cut_short ? CUT_SHORT : INCOMPLETE));
  else show("", ...NO);
}

input.addEventListener("change", () => {
  if (input.files.length) check([...input.files]);
  // Emptied, it reports the same file when that is chosen again.
  input.value = "";
});
addEventListener("dragover", (event) => event.preventDefault());
addEventListener("drop", (event) => {
  event.preventDefault();
  check([...event.dataTransfer.files]);
});
addEventListener("paste", ({ clipboardData }) => check([...clipboardData.files]));
