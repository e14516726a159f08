// Swagger UI, with forms that work as they open. Left alone, it invents a value for every optional
// field, such as "string" for `payload_hex` beside `text`, and leaves a query's examples out.

const spec = await (await fetch("openapi.json")).json();

for (const operation of Object.values(spec.paths).flatMap(Object.values)) {
  for (const parameter of operation.parameters ?? []) parameter.example = parameter.schema.examples?.[0];
  const form = operation.requestBody?.content["multipart/form-data"]?.schema.$ref;
  for (const field of form ? Object.values(spec.components.schemas[form.split("/").pop()].properties) : []) {
    // The service takes an empty field as an absent one.
    if (!("default" in field) && !field.examples && field.format !== "binary") field.default = "";
  }
}

// The address that reached this page reaches the API, whatever a proxy has made of it.
spec.servers = [{ url: new URL(".", location).href.replace(/\/$/, "") }];

function requestInterceptor(request) {
  request.headers["X-Requested-With"] = "spreadmark"; // see api.js
  return request;
}

// Without `validatorUrl`, it would ask a public server to check the document.
SwaggerUIBundle({ spec, dom_id: "#swagger-ui", deepLinking: true, validatorUrl: null, requestInterceptor, showMutatedRequest: false });
