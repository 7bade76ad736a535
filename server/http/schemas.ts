import Joi from 'joi';

export const endpointParam = Joi.string().required().description('The endpoint name');
