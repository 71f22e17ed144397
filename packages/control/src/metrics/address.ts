import { BurstlineError, quote } from "@burstline/config";

const LOOPBACK = "127.0.0.1";
const FORM = /^(?:(?:\[([\da-f:.]{2,45}(?:%[\w.-]{1,15})?)\]|([\w.-]{1,253})):)?(\d{1,5})$/i;

/** PORT, HOST:PORT or [IPV6]:PORT. */
export function parseListenAddress(text: string): { host: string; port: number } {
  const [, ipv6, name, port] = FORM.exec(text.trim()) ?? [];
  if (Number(port) <= 65_535) return { host: ipv6 ?? name ?? LOOPBACK, port: Number(port) };
  const advice = /^:\d+$/.test(text) ? `. For every interface, write 0.0.0.0${text}` : "";
  throw new BurstlineError(
    "EINVAL",
    `${quote(text)} is not PORT, HOST:PORT or [IPV6]:PORT, with a port up to 65535${advice}`,
  );
}
