import { DEPLOYMENT_DEFAULTS, type Deployment } from '../../shared/runtime/deployment.js';

export const SETTINGS_VARIABLE = 'KINESIS_JOIN_SETTINGS';

/** What the construct tells both functions, as JSON in one environment variable. */
export interface Settings extends Omit<Deployment, 'bufferBytes' | 'maxStayMs'> {
  readonly stackName: string;
  /** Absent in the watermark function, whose template cannot refer to itself. */
  readonly watermarkFunctionName?: string;
}

export interface Environment {
  readonly deployment: Deployment;
  readonly stackName: string;
  readonly watermarkFunctionName: string;
}

// The rest is for the runtime, the pages being read, the results being sent and garbage.
const BUFFER_SHARE_OF_MEMORY = 0.3;

export function readEnvironment(variables: NodeJS.ProcessEnv): Environment {
  const required = (name: string) => {
    const value = variables[name];
    if (!value) throw new Error(`The variable ${name} is not set. Deploy this function with StreamJoin.`);
    return value;
  };
  const { stackName, watermarkFunctionName, ...chosen }: Settings = JSON.parse(required(SETTINGS_VARIABLE));
  const memoryBytes = Number(required('AWS_LAMBDA_FUNCTION_MEMORY_SIZE')) * 2 ** 20;
  return {
    deployment: {
      ...DEPLOYMENT_DEFAULTS,
      ...chosen,
      bufferBytes: Math.floor(memoryBytes * BUFFER_SHARE_OF_MEMORY),
    },
    stackName,
    watermarkFunctionName: watermarkFunctionName ?? required('AWS_LAMBDA_FUNCTION_NAME'),
  };
}
