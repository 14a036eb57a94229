import js from "@eslint/js";

// The explorer's files share one scope, which only tsc sees whole. So it is tsc that finds undefined names.
export default [
  js.configs.recommended,
  {
    languageOptions: { sourceType: "script" },
    rules: {
      eqeqeq: "error",
      "no-undef": "off",
      "no-unused-vars": ["error", { vars: "local", varsIgnorePattern: "^_$" }],
      "no-var": "error",
    },
  },
];
