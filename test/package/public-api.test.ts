/** Released names are kept for good, so any change to them must show in a diff. `npm test -- -u` rewrites the listing. */
import { readdirSync } from 'node:fs';
import { join } from 'node:path';
import ts from 'typescript';
import { expect, it } from 'vitest';
import { ROOT } from '../support/system.js';

function listing() {
  const dist = join(ROOT, 'dist');
  const entries = readdirSync(join(ROOT, 'src/entry')).map((file) => file.replace('.ts', ''));
  const path = (entry) => join(dist, `${entry}.d.ts`);
  const program = ts.createProgram(entries.map(path), { module: ts.ModuleKind.NodeNext, types: [], noLib: true });
  const checker = program.getTypeChecker();
  const printer = ts.createPrinter({ removeComments: true });
  const resolve = (symbol) => (symbol?.flags & ts.SymbolFlags.Alias ? checker.getAliasedSymbol(symbol) : symbol);
  const statementsOf = (symbol) =>
    (resolve(symbol)?.declarations ?? [])
      .map((node) => (ts.isVariableDeclaration(node) ? node.parent.parent : node))
      .filter((node) => node.parent && ts.isSourceFile(node.parent) && node.parent.fileName.startsWith(dist));
  const print = (node) => printer.printNode(ts.EmitHint.Unspecified, node, node.getSourceFile());

  const exported = new Set();
  const sections = entries.map((entry) => {
    const symbols = checker.getExportsOfModule(checker.getSymbolAtLocation(program.getSourceFile(path(entry))));
    const statements = symbols.sort((a, b) => (a.name < b.name ? -1 : 1)).flatMap(statementsOf);
    for (const statement of statements) exported.add(statement);
    return [entry === 'index' ? 'meterline' : `meterline/${entry}`, statements.map(print)];
  });

  const reached = new Set(exported);
  const visit = (node) => {
    if (ts.isIdentifier(node))
      for (const statement of statementsOf(checker.getSymbolAtLocation(node))) reached.add(statement);
    ts.forEachChild(node, visit);
  };
  for (const statement of reached) visit(statement);
  const others = [...reached].filter((statement) => !exported.has(statement));
  sections.push(['not exported, but part of the types above', others.map(print).sort()]);
  return sections.map(([title, texts]) => `// ${title}\n\n${texts.join('\n')}\n`).join('\n');
}

it('is what the checked-in listing says, and has no `any` in it', async () => {
  const text = listing();
  await expect(text).toMatchFileSnapshot('public-api.txt');
  expect(text).not.toMatch(/\bany\b/);
});
