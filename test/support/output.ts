import fc from 'fast-check';

/** The text of one report. */
export async function reportedText(Reporter, source, options = {}) {
  let text = '';
  const output = {
    write(chunk) {
      text += chunk;
    },
  };
  const errors = [];
  await new Reporter(source, { output, onError: (error) => errors.push(error), ...options }).report();
  if (errors.length) throw errors[0];
  return text;
}

const unit = fc.oneof(
  fc.string({ unit: 'binary', minLength: 1, maxLength: 1 }),
  fc.constantFrom(...'"\\{}=, \n\r\t\0\x1b\u2028\u202e%a', '%s', '__proto__'),
);
/** Any Unicode text, rich in the characters that mean something in a format. */
export const anyText = fc.string({ unit, maxLength: 8 });
export const anyName = anyText.filter((name) => name.trim() !== '');
