// The page's run and its parts, with the types that a checked script needs. Use them once the first poll is in.
import { byId } from "../dom.js";
import { run as polled } from "../run.js";

/** @typedef {Record<string, number>} Scores */
/** @typedef {{from_h: number, to_h: number, before: Scores, now: Scores, keys?: string[]}} Comparison */
/** @typedef {{label: string, unit: string, help: string, live: boolean}} Metric */
/**
 * @typedef {object} Plant from wwtp_sim/live/description.py
 * @property {number} sample_h
 * @property {string[]} seen What a user's program is shown.
 * @property {Record<string, {label: string, unit: string, colour: string}>} signals
 * @property {Record<string, string>} colours
 * @property {Record<string, Metric>} metrics
 * @property {Record<string, {label: string}>} settings
 */
/**
 * @typedef {object} Program from wwtp_sim/live/session.py
 * @property {"waiting" | "replaying" | "ended"} stage
 * @property {number} at_h The time of the next sample.
 * @property {number} until_h Where the recorded moves end.
 * @property {boolean} moving A move has just come.
 * @property {string} refused Why the last one was not taken.
 * @property {Record<string, number>} inputs
 */
/**
 * @typedef {object} State from wwtp_sim/live/view.py, as is the setup
 * @property {string} epoch
 * @property {Scores} totals
 * @property {{hours: number, scores: Scores}} recent
 * @property {Comparison | null} comparison
 * @property {Comparison | null} baseline
 * @property {Program | null} program
 */
/** @typedef {{settings: Record<string, unknown>, followed: string[], followers: Record<string, string>}} Setup */
/** @typedef {{id: string | null, watch: string | null, plant: Plant, setup: Setup, state: State}} Run */

export const run = /** @type {Run} */ (/** @type {unknown} */ (polled));

/** An element of components/room/layout.py, which is always there. */
export const part = (/** @type {string} */ id) => /** @type {HTMLElement} */ (byId(id));
