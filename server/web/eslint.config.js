import js from '@eslint/js';
import globals from 'globals';

export default [js.configs.recommended, {
  languageOptions: { globals: globals.browser },
  rules: {
    'eqeqeq': 'error',
    'max-len': ['error', 120],
    'no-restricted-syntax': ['error', {
      selector: 'Identifier[name=/^(innerHTML|outerHTML|insertAdjacentHTML|dangerouslySetInnerHTML)$/]',
      message: 'Names and explanations come from users, and must stay text.',
    }],
    'no-shadow': 'error',
    'prefer-const': 'error',
  },
}];
