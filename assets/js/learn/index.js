export function startLearning() {}
