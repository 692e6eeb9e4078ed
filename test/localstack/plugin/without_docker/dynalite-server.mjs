import dynalite from 'dynalite';

// LocalStack expects a table to change state at once.
const server = dynalite({ createTableMs: 0, updateTableMs: 0, deleteTableMs: 0 });
// Otherwise a busy machine resets the connections that LocalStack keeps open.
server.keepAliveTimeout = 0;
server.listen(Number(process.argv[2]), '127.0.0.1');
