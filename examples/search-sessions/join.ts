import { session, stream } from 'kinesis-join';

type Search = { userId: string; query: string; at: string };
type Purchase = { userId: string; product: string; at: string };

const searches = stream<Search>({ time: 'at' });
const purchases = stream<Purchase>({ time: 'at' });

// One result a visit: what the user looked for, and what they bought. Ten quiet minutes end a visit.
export default searches
  .coGroup(purchases)
  .where('userId')
  .equalTo('userId')
  .window(session('10m'))
  .apply((searched, bought) => ({
    queries: searched.map((search) => search.query),
    products: bought.map((purchase) => purchase.product),
  }));
