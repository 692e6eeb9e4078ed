import { importDocBlock } from '../../shared/client/doc-block.js';

// The page's example is a test file itself.
await importDocBlock('testing.md', 'testJoin(paidOrders)');
