// Types the commands of docs/tutorial.md into one shell, and compares what they print with the page.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import path from 'node:path';
import { expect, onTestFinished } from 'vitest';
import { PROJECT, tempFolder } from '../support/process.js';
import { freePort, itWithProgram } from '../support/programs.js';

/** An `sh` block of the page, with the `text` block that follows it. Without one, it prints nothing. */
interface Step {
  readonly commands: string;
  readonly output: string;
}

interface Result {
  readonly status: number;
  readonly stdout: string;
  readonly stderr: string;
}

function stepsOf(page: string): Step[] {
  const blocks = page.matchAll(/^```sh\n(.*?)^```\n(?:\n```text\n(.*?)^```\n)?/gms);
  return [...blocks].map(([, commands, output = '']) => ({ commands, output: output.trim() }));
}

/** Matches a whole output. `…` stands for text without brackets, so it cannot hide an extra point. */
function patternOf(output: string): RegExp {
  const escaped = output.replace(/[\\^$.*+?()[\]{}|]/g, '\\$&');
  return new RegExp(`^${escaped.replaceAll('…', '[^[\\]\\n]*')}$`);
}

/** Starts bash in the project. The returned function runs commands in it, and gives their output. */
function startShell(): (commands: string) => Promise<Result> {
  const inherited = Object.entries(process.env).filter(([name]) => !name.startsWith('RINGTREE_'));
  const env = { ...Object.fromEntries(inherited), TMPDIR: tempFolder(), no_proxy: '127.0.0.1' };
  // The shell leads a process group, so that a server left running by a failure ends with it.
  const shell = spawn('bash', { cwd: PROJECT, env, detached: true });
  const closed = once(shell, 'close');
  onTestFinished(async () => {
    process.kill(-shell.pid!, 'SIGKILL');
    await closed;
  });
  shell.stdin.write('shopt -s expand_aliases\n');
  let printed = '';
  let stderr = '';
  shell.stderr.setEncoding('utf8').on('data', (text: string) => (stderr += text));
  shell.stdout.setEncoding('utf8').on('data', (text: string) => (printed += text));

  return async (commands) => {
    printed = '';
    shell.stdin.write(`${commands}echo "exit status $?"\n`);
    for (;;) {
      const end = /exit status (\d+)\n$/.exec(printed);
      if (end)
        return { status: Number(end[1]), stdout: printed.slice(0, end.index).trim(), stderr };
      await once(shell.stdout, 'data');
    }
  };
}

itWithProgram('curl', 'the commands of the tutorial print what it says', async () => {
  const address = `127.0.0.1:${await freePort()}`;
  const page = readFileSync(path.join(PROJECT, 'docs/tutorial.md'), 'utf8');
  const steps = stepsOf(page.replaceAll('127.0.0.1:8082', address));
  // No block of the page is passed over.
  const blockCount = steps.length + steps.filter(({ output }) => output).length;
  expect(blockCount).toBe(page.match(/^```\w/gm)!.length);

  const run = startShell();
  for (const { commands, output } of steps) {
    const { status, stdout, stderr } = await run(commands);
    expect(stdout, commands + stderr).toMatch(patternOf(output));
    expect(status, commands + stderr).toBe(0);
  }
});
