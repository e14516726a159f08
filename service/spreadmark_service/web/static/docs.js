// Swagger UI, with forms that work as they open. Left alone, it invents a value for every optional
// field, such as "string" for `payload_hex` beside `text`, and leaves a query's examples out.

const spec = await (await fetch("openapi.json")).json();
const OFFERED_SIGMA = 1;

for (const [path, methods] of Object.entries(spec.paths)) {
  for (const operation of Object.values(methods)) {
    const parameters = operation.parameters ?? [];
    const form = operation.requestBody?.content["multipart/form-data"]?.schema.$ref;
    const fields = form ? spec.components.schemas[form.split("/").pop()].properties : {};
    for (const parameter of parameters) parameter.example = parameter.schema.examples?.[0];

    const sigma = fields.sigma ?? parameters.find(({ name }) => name === "sigma");
    // A decoder learns the noise unless it is told. The theory and the channel need one.
    if (sigma && /(decode|restore)$/.test(path)) delete sigma.examples;
    else if ((sigma?.example ?? sigma?.examples?.[0]) === OFFERED_SIGMA) sigma.description += " Left at 1 here, it gives way to that.";

    for (const field of Object.values(fields)) {
      // The service takes an empty field as an absent one.
      if ("default" in field || field.examples || field.format === "binary") continue;
      field.default = field.type === "array" ? [] : "";
    }
  }
}

// The address that reached this page reaches the API, whatever a proxy has made of it.
spec.servers = [{ url: new URL(".", location).href.replace(/\/$/, "") }];

function requestInterceptor(request) {
  request.headers["X-Requested-With"] = "spreadmark"; // see api.js
  const url = new URL(request.url);
  const fields = request.body instanceof FormData ? request.body : url.searchParams;
  if (fields.get("ebn0_db") && Number(fields.get("sigma")) === OFFERED_SIGMA) {
    fields.delete("sigma");
    request.url = url.href;
  }
  return request;
}

/** Swagger UI offers to save only what is sent as an attachment, and our pictures come inline. */
const downloadLinks = () => ({
  wrapComponents: {
    responseBody: (Body, { React }) => (props) => {
      const { content, contentType, headers } = props;
      const name = String(headers?.["content-disposition"]).match(/^inline; filename="(.+)"$/)?.[1];
      const isPicture = name && contentType?.startsWith("image/");
      const href = React.useMemo(() => isPicture && URL.createObjectURL(new Blob([content])), [content]);
      const link = href && React.createElement("p", null, React.createElement("a", { href, download: name }, `Download ${name}`));
      return React.createElement("div", null, link, React.createElement(Body, props));
    },
  },
});

// Without `validatorUrl`, it would ask a public server to check the document.
SwaggerUIBundle({ spec, dom_id: "#swagger-ui", deepLinking: true, validatorUrl: null, requestInterceptor, plugins: [downloadLinks] });
