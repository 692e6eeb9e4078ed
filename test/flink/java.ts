import { execFile } from 'node:child_process';
import { existsSync, mkdtempSync, readdirSync, readFileSync, rmSync, statSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { delimiter, join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { promisify } from 'node:util';

const project = fileURLToPath(new URL('.', import.meta.url));
const target = join(project, 'target');
const classpathFile = join(target, 'classpath.txt');
const builtMarker = join(target, 'built');
const TIME_LIMIT_MS = 15 * 60_000;

async function execute(command: string, args: string[]): Promise<void> {
  try {
    await promisify(execFile)(command, args, { cwd: project, timeout: TIME_LIMIT_MS, maxBuffer: 2 ** 26 });
  } catch (cause) {
    const { code, stdout, stderr } = cause as { code?: string | number; stdout: string; stderr: string };
    if (code === 'ENOENT') {
      throw new Error(`${command} is not on the PATH. Running Flink takes a JDK, 17 or later, and Maven.`);
    }
    throw new Error(`${command} failed (${code ?? 'stopped'}):\n${`${stdout}${stderr}`.slice(-20_000)}`);
  }
}

const libraries = () => readFileSync(classpathFile, 'utf8').trim().split(delimiter);

function isBuilt(): boolean {
  if (!existsSync(builtMarker) || !libraries().every((jar) => existsSync(jar))) return false;
  const sources = readdirSync(join(project, 'src'), { recursive: true, encoding: 'utf8' });
  const builtMs = statSync(builtMarker).mtimeMs;
  return ['pom.xml', ...sources.map((path) => join('src', path))].every(
    (path) => statSync(join(project, path)).mtimeMs < builtMs,
  );
}

/** Builds the Maven project if it has changed, and returns Java's arguments up to the main class. */
export async function javaArguments(jvmFlags: string[], scratchFolder: string): Promise<string[]> {
  if (!isBuilt()) {
    await execute('mvn', ['--batch-mode', '--quiet', 'compile']);
    writeFileSync(builtMarker, '');
  }
  return [
    ...jvmFlags,
    `-Djava.io.tmpdir=${scratchFolder}`,
    '--add-opens=java.base/java.util=ALL-UNNAMED',
    '--add-opens=java.base/java.lang=ALL-UNNAMED',
    '--class-path',
    [join(target, 'classes'), ...libraries()].join(delimiter),
  ];
}

/** Calls a main class that reads one JSON file and writes another. */
export async function callJava<Answer>(
  mainClass: string,
  request: unknown,
  jvmFlags: string[],
): Promise<Answer> {
  const scratch = mkdtempSync(join(tmpdir(), 'beside-flink-'));
  const requestFile = join(scratch, 'request.json');
  const answerFile = join(scratch, 'answer.json');
  try {
    writeFileSync(requestFile, JSON.stringify(request));
    await execute('java', [...(await javaArguments(jvmFlags, scratch)), mainClass, requestFile, answerFile]);
    return JSON.parse(readFileSync(answerFile, 'utf8'));
  } finally {
    rmSync(scratch, { recursive: true, force: true });
  }
}
