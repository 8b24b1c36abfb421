/** The API's own page, from the bundled Swagger UI: a ship has no CDN. */

declare function SwaggerUIBundle(options: object): void;

SwaggerUIBundle({ url: "openapi.json", dom_id: "#api", validatorUrl: null });
