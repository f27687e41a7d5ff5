/** Each primitive opens the section that it needs; this drops the openings that change nothing. */
export function tidied(text: string): string {
  let section = '';
  const lines = text.split('\n').filter((line) => {
    const keyword = /^[A-Z]+/.exec(line)?.[0];
    const isRepeat = line === section;
    section = keyword ?? section;
    return !isRepeat;
  });
  return lines
    .join('\n')
    .replace(/ +$/gm, '')
    .replace(/\n{3,}/g, '\n\n');
}
