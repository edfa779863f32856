/** The entry `fedslice/plugin`. */
export type {
  Plugin,
  PluginContext,
  PluginEstimate,
  PluginRow,
  PluginStatistic,
} from '../../core/src/plugin/types.js';
export { loadPlugin } from './plugins.js';
