/** Small services of the page. Data goes into it only as text. */

export function element(id: string): HTMLElement {
  return document.getElementById(id) as HTMLElement;
}

let noticeTimer: number | undefined;

export function notify(text: string): void {
  element("notice").textContent = text;
  clearTimeout(noticeTimer);
  noticeTimer = window.setTimeout(() => element("notice").replaceChildren(), 6000);
}

/** Says `done`, or shows the text for the user to copy if the browser refuses. */
export async function copy(text: string, done: string): Promise<void> {
  try {
    await navigator.clipboard.writeText(text);
    notify(done);
  } catch {
    prompt("Copy this:", text);
  }
}

export function download(name: string, bytes: Uint8Array<ArrayBuffer>): void {
  const href = URL.createObjectURL(new Blob([bytes], { type: "application/octet-stream" }));
  Object.assign(document.createElement("a"), { href, download: name }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60_000);
}

export function showMessages(messages: { text: string; isError?: boolean }[]): void {
  const items = messages.map(({ text, isError }) =>
    Object.assign(document.createElement("li"), { textContent: text.slice(0, 2000), className: isError ? "error" : "" }),
  );
  element("messages").replaceChildren(...items);
  element("messages").hidden = items.length === 0;
}

export function sizeOf(bytes: number): string {
  return bytes < 1e3 ? `${bytes} bytes` : bytes < 1e6 ? `${Math.round(bytes / 1e3)} kB` : `${(bytes / 1e6).toFixed(1)} MB`;
}

export function hexOf(bytes: Uint8Array): string {
  return Array.from(bytes, (byte, index) => byte.toString(16).padStart(2, "0") + (index % 16 === 15 ? "\n" : " ")).join("");
}

/** `undefined` if the bytes are not UTF-8. If they are only the start, they may end within a character. */
export function textOf(bytes: ArrayBuffer, isWhole: boolean): string | undefined {
  try {
    return new TextDecoder("utf-8", { fatal: true }).decode(bytes, { stream: !isWhole });
  } catch {
    return undefined;
  }
}
