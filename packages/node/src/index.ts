/** The entry `fedslice/plugin`. */
export type {
  Plugin,
  PluginContext,
  PluginEstimate,
  PluginRow,
  PluginStatistic,
} from '../../core/src/fit/plugin/types.js';
export { loadPlugin } from './plugins.js';
