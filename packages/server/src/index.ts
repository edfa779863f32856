export { Coordinator, type CoordinatorOptions, type ListenOptions } from './coordinator.js';
