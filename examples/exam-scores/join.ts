import { stream } from 'kinesis-join';

type Student = { id: string; course: string };
type Score = { studentId: string; exam: string; points: number };

const students = stream<Student>();
const scores = stream<Score>();

// Each score with its student, whichever comes first and however far apart they come.
export default students
  .join(scores)
  .where('id')
  .equalTo('studentId')
  .unwindowed()
  .apply((student, score) => ({ course: student.course, exam: score.exam, points: score.points }));
