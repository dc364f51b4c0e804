// The data that the routes' examples share. A test stores this sample, and then sends every example.

export const EXAMPLE_FROM_SEC = 1_700_000_400;
export const EXAMPLE_TO_SEC = EXAMPLE_FROM_SEC + 120;
export const EXAMPLE_PATH = 'fritz.f0649.cpu_load';
export const EXAMPLE_LINE = `cpu_load,cluster=fritz,hostname=f0649,type=node value=1.5 ${EXAMPLE_FROM_SEC}`;
