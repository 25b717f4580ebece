import fc from 'fast-check';
import { expect, it } from 'vitest';
import { templateMatcher } from '../../../src/instrument/http/route-templates.js';

const TEMPLATES = ['/', '/users/*', '/users/:id', '/users/me', '/users/{id}/posts/', '/café', '/v1/jobs:cancel'];
const match = templateMatcher('routes', TEMPLATES);

it.each([
  ['/', '/'],
  ['/?a=/users/1', '/'],
  ['/users/7', '/users/:id'],
  ['/users/7/?full#top', '/users/:id'],
  ['/users/me', '/users/me'],
  ['/users/me/posts', '/users/{id}/posts/'],
  ['/users/7/a/b', '/users/*'],
  ['/users', '/users/*'],
  ['/users/%E0%A4%A', '/users/:id'],
  ['/caf%C3%A9', '/café'],
  ['/v1/jobs:cancel', '/v1/jobs:cancel'],
  ['http://127.0.0.1:80/users/7', '/users/:id'],
  ['/posts', undefined],
  ['*', undefined],
  ['', undefined],
])('takes %j as %j', (url, template) => {
  expect(match(url)).toBe(template);
});

it.each(['users', '/a/*/b', '/:name.json', '/:id?', '/a?b=c', 7])('refuses the template %j', (template) => {
  expect(() => templateMatcher('routes', [template])).toThrow('routes must be a path such as');
});

it('gives one of its templates or nothing, for any text', () => {
  const part = fc.oneof(fc.constantFrom('users', 'me', 'posts', '__proto__', ''), fc.string({ unit: 'binary' }));
  fc.assert(
    fc.property(fc.array(part), (parts) => {
      expect([...TEMPLATES, undefined]).toContain(match(`/${parts.join('/')}`));
    }),
  );
});
