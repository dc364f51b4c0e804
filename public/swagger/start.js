// Left to itself, Swagger UI would send the document's address to an online validator.
globalThis.SwaggerUIBundle({ url: '../openapi.json', dom_id: '#api', validatorUrl: null });
