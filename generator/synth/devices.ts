/** The largest iCE40 of each family, with a package that nextpnr knows for it. */
export const DEVICES = {
  up5k: { package: 'sg48', logicCells: 5280, rams: 30, dsps: 8 },
  u4k: { package: 'sg48', logicCells: 3520, rams: 20, dsps: 4 },
  hx8k: { package: 'ct256', logicCells: 7680, rams: 32, dsps: 0 },
  lp8k: { package: 'cm81', logicCells: 7680, rams: 32, dsps: 0 },
} as const;

export type DeviceName = keyof typeof DEVICES;

export const DEVICE_NAMES = Object.keys(DEVICES) as DeviceName[];
export const DEFAULT_DEVICE: DeviceName = 'up5k';
/** nextpnr reads its seed as a 32-bit integer. */
export const LARGEST_SEED = 2 ** 31 - 1;
