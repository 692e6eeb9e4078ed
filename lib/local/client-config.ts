import { NodeHttpHandler } from '@smithy/node-http-handler';
import { LOCAL_CREDENTIALS, LOCAL_REGION } from './names.js';

/** Settles all that the SDK would otherwise take from the user's profile, so that no call can leave loopback. */
export function localClientConfig(endpoint: string) {
  return {
    endpoint,
    region: LOCAL_REGION,
    credentials: { ...LOCAL_CREDENTIALS },
    defaultsMode: 'standard',
    useFipsEndpoint: false,
    useDualstackEndpoint: false,
    // Kinesis's default is HTTP/2, which kinesalite does not speak.
    requestHandler: new NodeHttpHandler(),
  } as const;
}
