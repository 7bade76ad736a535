import t from 'tap';
import { leshan } from './clients/leshan.js';
import { testClient } from './suite.js';

testClient(t, leshan);
