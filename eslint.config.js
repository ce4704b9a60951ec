import js from "@eslint/js";
import { defineConfig } from "eslint/config";
import globals from "globals";
import typescript from "typescript-eslint";
import { noCycles } from "./scripts/eslint-cycles.js";
import { layers } from "./scripts/eslint-layers.js";

const onlyTheCommandLine = (property) => ({
  object: "process",
  property,
  message: "Only cli/ prints or exits.",
});

export default defineConfig(
  { ignores: ["dist", "build", "prebuilds", "data", "models", "**/.venv", "**/.cache", "**/node_modules"] },
  js.configs.recommended,
  {
    languageOptions: { globals: globals.node },
    rules: {
      eqeqeq: "error",
      "prefer-const": "error",
      "no-unused-vars": ["error", { ignoreRestSiblings: true }],
    },
  },
  { files: ["src/server/page/*.js"], languageOptions: { globals: globals.browser } },
  {
    files: ["src/**/*.ts"],
    extends: [typescript.configs.recommendedTypeChecked],
    languageOptions: { parserOptions: { projectService: true } },
    plugins: { earmark: { rules: { layers, "no-cycles": noCycles } } },
    rules: {
      "earmark/layers": "error",
      "earmark/no-cycles": "error",
      "@typescript-eslint/explicit-function-return-type": ["error", { allowExpressions: true }],
      "@typescript-eslint/no-unused-vars": ["error", { ignoreRestSiblings: true }],
      "max-lines": ["error", { max: 350 }],
    },
  },
  {
    files: ["src/**/*.ts"],
    ignores: ["src/cli/**"],
    rules: {
      "no-console": "error",
      "no-restricted-syntax": [
        "error",
        {
          selector:
            ":matches(Literal[value=/[a-z,.] --[a-z]/], TemplateElement[value.raw=/[a-z,.] --[a-z]/])",
          message: "Name the option in backticks. The command line turns that into its flag.",
        },
      ],
      "no-restricted-properties": ["error", ...["exit", "stdout", "stderr"].map(onlyTheCommandLine)],
    },
  },
  // This text is what the command line prints, so it names flags.
  { files: ["src/workflows/text/**"], rules: { "no-restricted-syntax": "off" } },
);
