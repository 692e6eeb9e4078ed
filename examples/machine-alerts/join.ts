import { sliding, stream } from 'kinesis-join';

type Temperature = { machine: string; celsius: number; at: string };
type Vibration = { machine: string; mmPerSecond: number; at: string };

const hot = stream<Temperature>({ time: 'at', filter: (reading) => reading.celsius > 90 });
const shaking = stream<Vibration>({ time: 'at', filter: (reading) => reading.mmPerSecond > 7 });

// Every five minutes: the machines that have both run hot and shaken in the last ten.
export default hot
  .join(shaking)
  .where('machine')
  .equalTo('machine')
  .window(sliding('10m', '5m'))
  .apply((heat, shake) => ({ celsius: heat.celsius, mmPerSecond: shake.mmPerSecond }));
