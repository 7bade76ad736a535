import t from 'tap';
import { anjay } from './clients/anjay.js';
import { testClient } from './suite.js';

testClient(t, anjay('1.2'));
