// Neither package has types of its own.

declare module 'dynalite' {
  export default function dynalite(options: {
    path?: string;
    createTableMs?: number;
  }): import('node:http').Server;
}

declare module 'kinesalite' {
  export default function kinesalite(options: {
    path?: string;
    shardLimit?: number;
    createStreamMs?: number;
    deleteStreamMs?: number;
    updateStreamMs?: number;
  }): import('node:http').Server;
}
