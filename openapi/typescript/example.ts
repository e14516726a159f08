// Mark, edit, read and trace a photo with the generated client: node dist/example.js URL PHOTO

import { readFile } from "node:fs/promises";
import { client } from "./client/client.gen.js";
import * as api from "./client/index.js";

const [baseUrl, path] = process.argv.slice(2);
client.setConfig({ baseUrl, auth: process.env.SPREADMARK_API_TOKEN });
const key = "correct horse battery staple";
const throwOnError = true;

const photo = new Blob([await readFile(path)]);
const marked = await api.embedPhoto({ body: { image: photo, key, text: "© Zoë" }, throwOnError });
const edited = await api.attackPhoto({ body: { image: marked.data, jpeg_quality: 75 }, throwOnError });
const reading = await api.decodePhoto({ body: { image: edited.data, key }, throwOnError });
console.log(reading.data.text);

let job = (await api.submitPhotoDecode({ body: { image: edited.data, key }, throwOnError })).data;
while (job.finished_at === null) {
  job = (await api.getJob({ path: { id: job.id }, query: { wait: 30 }, throwOnError })).data;
}
const result = await api.getJobResult({ path: { id: job.id }, throwOnError });
console.log((result.data as api.PhotoDecodeResult).text);

const copy = await api.embedPhoto({ body: { image: photo, key, recipient: "Agency B" }, throwOnError });
const leak = { image: copy.data, key, recipients: "Agency A\nAgency B", original: [photo] };
console.log((await api.tracePhoto({ body: leak, throwOnError })).data.matches[0].recipient);

const theory = await api.predictBer({ query: { rate: 0.5, ebn0_db: 0 }, throwOnError });
console.log(theory.data.message_ber.toFixed(4));
