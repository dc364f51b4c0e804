// Checks that the manual's links, and the comments that point into it, lead somewhere.
import { existsSync, readdirSync, readFileSync } from 'node:fs';
import path from 'node:path';
import { expect, it } from 'vitest';
import { PROJECT } from './support/process.js';

function filesIn(folder: string, extension: string, recursive = true): string[] {
  return readdirSync(path.join(PROJECT, folder), { recursive, encoding: 'utf8' })
    .filter((name) => name.endsWith(extension))
    .map((name) => path.join(folder, name));
}

function read(file: string): string {
  return readFileSync(path.join(PROJECT, file), 'utf8');
}

function withoutCodeBlocks(markdown: string): string {
  return markdown.replace(/^ *```.*?^ *```/gms, '');
}

/** The anchors that GitHub gives to a page's headings. It numbers those that repeat. */
function anchorsOf(file: string): string[] {
  const counts = new Map<string, number>();
  return [...withoutCodeBlocks(read(file)).matchAll(/^#+ (.*)$/gm)].map(([, heading]) => {
    const anchor = heading
      .toLowerCase()
      .replace(/[^\p{L}\p{N} _-]/gu, '')
      .replaceAll(' ', '-');
    const count = counts.get(anchor) ?? 0;
    counts.set(anchor, count + 1);
    return count === 0 ? anchor : `${anchor}-${count}`;
  });
}

/** The targets of a page's links and images, apart from those with a scheme such as `https:`. */
function relativeLinksOf(page: string): string[] {
  const prose = withoutCodeBlocks(read(page)).replace(/`[^`]*`/g, '');
  const links = [...prose.matchAll(/\]\(([^)\s]+)[^)]*\)|^\[[^\]]+\]: (\S+)/gm)];
  return links.map(([, inline, named]) => inline ?? named).filter((link) => !/^\w+:/.test(link));
}

function resolves(page: string, link: string): boolean {
  const [target, anchor] = link.split('#');
  const file = target ? path.join(path.dirname(page), target) : page;
  if (!existsSync(path.join(PROJECT, file))) return false;
  return anchor === undefined || anchorsOf(file).includes(anchor);
}

const MANUAL = filesIn('docs', '.md');

it.each([...filesIn('.', '.md', false), ...MANUAL])('each link of %s resolves', (page) => {
  expect(relativeLinksOf(page).filter((link) => !resolves(page, link))).toEqual([]);
});

it('the README links to every page of the manual', () => {
  expect(relativeLinksOf('README.md')).toEqual(expect.arrayContaining(MANUAL));
});

it('each page that the source names exists', () => {
  const mentions = [...filesIn('src', '.ts'), ...filesIn('bench', '.ts')].flatMap((file) =>
    [...read(file).matchAll(/docs\/[\w-]+\.md(#[\w-]+)?/g)].map(([link]) => ({ file, link })),
  );
  expect(mentions).not.toEqual([]);
  expect(mentions.filter(({ link }) => !resolves('README.md', link))).toEqual([]);
});
