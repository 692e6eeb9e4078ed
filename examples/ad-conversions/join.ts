import { stream, tumbling } from 'kinesis-join';

type Impression = { adId: string; userId: string; shownAt: string };
type Click = { adId: string; userId: string; clickedAt: string };

const impressions = stream<Impression>({ time: 'shownAt' });
const clicks = stream<Click>({ time: 'clickedAt' });

// For each ad and each minute: how often it was shown, and how often it was clicked.
export default impressions
  .coGroup(clicks)
  .where('adId')
  .equalTo('adId')
  .window(tumbling('1m'))
  .apply((shown, clicked) => ({ impressions: shown.length, clicks: clicked.length }));
