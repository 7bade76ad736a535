import t from 'tap';
import { wakaama } from './clients/wakaama.js';
import { testClient } from './suite.js';

testClient(t, wakaama);
