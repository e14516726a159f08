// Swagger UI, with forms that work as they open. Left alone, it fills in every optional field, with
// its example or with an invention such as "string", and leaves a query's examples out.

const spec = await (await fetch("openapi.json")).json();
const OFFERED_SIGMA = 1;
const GIVES_WAY = " Left at 1 here, it gives way to that.";
const serviceHasKey = document.body.dataset.has.split(" ").includes("key");
// The optional fields that a route cannot do without. Any other would change the result unasked.
const NEEDED = {
  text: () => true,
  // A trace without a key looks in the register.
  key: (path) => !serviceHasKey && !path.endsWith("trace"),
  // A decoder learns the noise unless it is told.
  sigma: (path) => /theory|binary\/(attack|predict)/.test(path),
};

for (const [path, methods] of Object.entries(spec.paths)) {
  for (const operation of Object.values(methods)) {
    const reference = operation.requestBody?.content["multipart/form-data"]?.schema.$ref;
    const { properties = {}, required = [] } = reference ? spec.components.schemas[reference.split("/").pop()] : {};
    const offers = (name, isRequired) => isRequired || NEEDED[name]?.(path);

    for (const parameter of operation.parameters ?? []) {
      const { name, schema } = parameter;
      parameter.example = offers(name, parameter.required) ? schema.examples?.[0] : undefined;
      delete schema.examples;
      if (name === "sigma" && parameter.example) parameter.description += GIVES_WAY;
    }
    for (const [name, field] of Object.entries(properties)) {
      if (!offers(name, required.includes(name))) delete field.examples;
      if (name === "sigma" && field.examples) field.description += GIVES_WAY;
      // The service takes an empty field as an absent one.
      if (!field.examples && field.format !== "binary") field.default ??= field.type === "array" ? [] : "";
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
