/** The entry `fedslice/plugin`. */
export type {
  Plugin,
  PluginContext,
  PluginEstimate,
  PluginRow,
  PluginStatistic,
} from '../../core/src/entries/fit.js';
export { loadPlugin } from './plugins.js';
