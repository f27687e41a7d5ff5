import { afterAll } from 'vitest';
import { forgetAll } from './once.js';

afterAll(forgetAll);
