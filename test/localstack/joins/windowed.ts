import { stream, tumbling } from 'kinesis-join';

const timing = { time: 'at', outOfOrderness: '5s', idleTimeout: '3s' } as const;
const views = stream<{ page: string; view: string; at: number }>(timing);
const clicks = stream<{ page: string; click: string; at: number }>(timing);

export default views
  .join(clicks)
  .where('page')
  .equalTo('page')
  .window(tumbling('2s'))
  .apply((view, click) => `${view.view}+${click.click}`);
