// What the views share: the open recording, the reviewer's place in it, and the requests to the server.

/** @import {Status} from "./types.js" */

export const session = {
  /** The recording's place in the list. */
  place: 0,
  /** @type {Status | null} */
  status: null,
  /** The sample that the reviewer is looking at. Trace opens there, and "Why" explains the beat there. */
  cursor: 0,
  /** Millimetres for a millivolt, or null until it has been chosen for this recording. @type {number | null} */
  gain: null,
  /** The rank of the first lead that is shown where there is no room for all. */
  leadRank: 0,
};

/** The status of the recording that is open. No view but the list is drawn without one. */
export const status = () => /** @type {Status} */ (session.status);

/** @param {number} seconds */
export const samplesIn = (seconds) => Math.round(seconds * status().fs);

/** @param {number} samples */
export const secondsIn = (samples) => samples / status().fs;

/**
 * The places of the best leads to look at, in the recording's order.
 * @param {number} most
 */
export function bestLeads(most) {
  const { leads } = status();
  const isShown = leads.map((lead) => (lead.rank - session.leadRank + leads.length) % leads.length < most);
  return [...leads.keys()].filter((place) => isShown[place]);
}

/**
 * @param {string} address
 * @param {RequestInit} [options]
 */
export async function request(address, options) {
  const response = await fetch(address, options).catch(() => {
    throw new Error("The server does not answer. Every edit that this page has shown is saved.");
  });
  if (!response.ok) throw new Error(await response.text());
  return response.json();
}

/**
 * One of the server's views of the open recording.
 * @param {string} view
 * @param {Record<string, string | number | number[] | undefined>} [parameters]
 */
export function ask(view, parameters = {}) {
  const given = Object.entries(parameters).filter(([, value]) => value !== undefined);
  const query = new URLSearchParams(given.map(([name, value]) => [name, String(value)]));
  return request(`/recordings/${session.place}/${view}?${query}`);
}

/**
 * Makes an edit. The server refuses it if the review is not as this page last drew it.
 * @param {Record<string, unknown>} action
 * @returns {Promise<{text: string, sample: number | null, changed: number, is_answer: boolean, status: Status}>}
 */
export function sendEdit(action) {
  return request(`/recordings/${session.place}/edits`, {
    method: "POST",
    headers: { "Content-Type": "application/json" },
    body: JSON.stringify({ ...action, revision: status().revision }),
  });
}
