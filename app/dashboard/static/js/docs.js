// The API reference.

const dark = matchMedia("(prefers-color-scheme: dark)");
dark.onchange = () => document.documentElement.classList.toggle("dark-mode", dark.matches);
dark.onchange();

SwaggerUIBundle({
  url: "openapi.json",
  domNode: document.querySelector("main"),
  deepLinking: true,
  defaultModelsExpandDepth: 0,
  // Otherwise it may send the document's address to a validator on another host.
  validatorUrl: null,
});
