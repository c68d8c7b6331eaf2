// The API's reference. By default Swagger UI would send the document to a validator on the web.

SwaggerUIBundle({ url: "openapi.json", dom_id: "main", deepLinking: true, validatorUrl: null });
