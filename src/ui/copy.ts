import { byId } from './dom.js';

const CONFIRMATION_MS = 1500;

/** Makes a button copy the text of a field. */
export function copyOnClick(button: HTMLButtonElement, field: HTMLInputElement): void {
  button.addEventListener('click', () => {
    void copy(field).then((isCopied) => {
      const outcome = isCopied ? 'Copied' : 'Press Ctrl+C';
      const announcer = byId('announcer', HTMLElement);
      button.textContent = announcer.textContent = outcome;
      setTimeout(() => {
        button.textContent = 'Copy';
        announcer.textContent = '';
      }, CONFIRMATION_MS);
    });
  });
}

async function copy(field: HTMLInputElement): Promise<boolean> {
  try {
    await navigator.clipboard.writeText(field.value);
    return true;
  } catch {
    // Plain HTTP to another machine has no clipboard API.
    field.focus();
    field.select();
    // eslint-disable-next-line @typescript-eslint/no-deprecated -- it has no successor there
    return document.execCommand('copy');
  }
}
