import { loadSpec, programTarget } from '../../generator/index.js';

export const rv32 = programTarget(loadSpec('specs/rv32im.adl'));
export const tiny = programTarget(loadSpec('specs/tiny.adl'));
